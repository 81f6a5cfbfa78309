"""Finding things on the dashboard as a user does, by what they are called."""

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)>&amp;"
_DROP = """(zone, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    zone.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


def visit(page, model, section=""):
    page.goto(f"{model.http.base_url.join('/')}#/models/{model.name}/{section}")


def card(page, title):
    """The card with this title, once it has its figures."""
    found = page.get_by_role("region", name=title, exact=True)
    expect(found).to_have_attribute("aria-busy", "false")
    return found


def rows_of(region):
    """Each row's cells, by the text of its first."""
    rows = region.locator("tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {name: cells for name, *cells in rows}


def tile(region, label):
    return region.locator(f'dt:text-is("{label}") + dd')


def pixels(region):
    return region.locator("canvas:visible").first.evaluate("canvas => canvas.toDataURL()")


def number(text):
    """What a cell such as "−1.25%" or "Sell 0.30%" says."""
    plain = text.replace("−", "-").replace("Sell ", "-").removeprefix("Buy ").replace("–", "0")
    return float(plain.removesuffix("%")) / (100 if "%" in plain else 1)


def amount(locator):
    return number(locator.text_content().replace(",", ""))


def shows(text, value):
    """Whether the text is the value, rounded to as many digits as the text has."""
    digits = len(text.removesuffix("%").partition(".")[2]) + 2 * ("%" in text)
    return abs(number(text) - value) <= 0.501 * 10**-digits


def spoken(date):
    return f"{date.day} {date:%b %Y}"


def choose(page, name, text):
    """Give the upload that is showing a file."""
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)


def drop(place, text, name="dropped.csv"):
    """`text` may be several files' texts, by name."""
    files = text if isinstance(text, dict) else {name: text}
    place.evaluate(_DROP, [list(each) for each in files.items()])


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def go(page, section):
    page.get_by_role("navigation", name="Sections").get_by_role("link", name=section).click()


def receipt(page, title):
    found = page.get_by_role("status").locator(".notice", has=page.locator(".dismiss"))
    expect(found).to_contain_text(title)
    expect(found).to_be_visible()
    return found


def forget_refusals(errors, count):
    assert ["status of 4" in error for error in errors] == [True] * count
    errors.clear()
