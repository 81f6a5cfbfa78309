"""Slack, Teams, Discord and Apprise's other services. No request leaves this machine."""

import html
import io
import json
import re

import httpx
import pytest
import requests
from markdown_it import MarkdownIt

from tests.support.receivers import Receiver

SLACK = "https://hooks.slack.com/services/T0/B0/token"
DISCORD = "https://discord.com/api/webhooks/1234/token"
CONNECTOR = "https://firm.webhook.office.com/webhookb2/a@b/IncomingWebhook/c/d"
_FLOW = "workflows/abc/triggers/manual/paths/invoke?sp=%2Ftriggers%2Fmanual%2Frun&sig=token"
WORKFLOW = f"https://prod-1.westeurope.logic.azure.com:443/{_FLOW}"
POWER_AUTOMATE = f"https://default1.2b.environment.api.powerplatform.com/powerautomate/automations/direct/{_FLOW}"
ODD = "# @everyone <!channel> <@1> <at>Ann</at> [A](https://a.example) *B* _C_ `D` A&B \\"
BOOKS = [f"The book fund_{n} is worth {n}1,000.00 USD, and its risk is 1.00 €." for n in range(100)]


class Chats:
    """Stands for the network, and refuses what the real services would."""

    def __init__(self):
        self.urls, self.posts, self.replies = [], [], []

    def answer(self, url, content):
        post = json.loads(content)
        if self.replies and (reply := self.replies.pop(0)):
            return reply
        if "discord" in url and not 0 < len(post.get("content", "").encode("utf-16-le")) <= 4000:
            return httpx.Response(400)
        if "slack.com" in url and not {"text", "attachments"} & post.keys():
            return httpx.Response(400, text="no_text")
        if len(json.dumps(post.get("attachments")).encode("utf-16-le")) > 28_000:
            return httpx.Response(413)
        self.urls.append(url)
        self.posts.append(post)
        return httpx.Response(200, text="ok")

    def lines(self):
        return [line for post in self.posts for line in shown(post)]


def shown(post):
    """The lines that a reader sees, which must hold no markup."""
    if "content" in post:
        page = MarkdownIt().render(post["content"])
        assert set(re.findall(r"<(\w+)", page)) == {"p"}
        return html.unescape(re.sub(r"</?p>", "", page)).splitlines()
    if "text" in post:
        assert (post["mrkdwn"], "<" in post["text"]) == (False, False)
        return html.unescape(post["text"]).splitlines()
    (attachment,) = post["attachments"]
    assert post["type"] == "message"
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert "entities" not in attachment["content"]["msteams"]
    return [run["text"] for block in attachment["content"]["body"] for run in block["inlines"]]


@pytest.fixture
def chats(monkeypatch):
    found = Chats()

    async def for_httpx(_, request):
        return found.answer(str(request.url), request.content)

    def for_requests(_, request, **__):
        answer, reply = requests.Response(), found.answer(request.url, request.body)
        answer.status_code, answer.raw = reply.status_code, io.BytesIO(reply.content)
        return answer

    monkeypatch.setattr(httpx.AsyncHTTPTransport, "handle_async_request", for_httpx)
    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", for_requests)
    return found


@pytest.mark.parametrize(
    "url",
    [
        *(SLACK, "https://hooks.slack.com/triggers/T0/1/token"),
        *(DISCORD, "https://discordapp.com/api/v10/webhooks/1234/token?thread_id=7"),
        *(CONNECTOR, WORKFLOW, POWER_AUTOMATE),
    ],
)
def test_a_pasted_address_gets_its_own_format_and_text_stays_text(outbox_to, chats, url):
    assert outbox_to(url).add("firing", message=ODD).statuses() == ["delivered"]
    assert chats.lines()[:2] == ["ALERT: limit on fund", ODD]
    assert chats.urls[0].startswith(url.replace(":443", ""))
    if "discord" in url:
        assert chats.posts[0]["allowed_mentions"] == {"parse": []}
        assert chats.urls[0].endswith("wait=true")


def test_a_host_that_only_looks_like_a_chat_is_a_webhook(outbox_to, chats):
    outbox_to("https://firm.webhook.office.com.example.com/webhookb2/").add("test").send()
    assert (chats.posts[0]["state"], "attachments" in chats.posts[0]) == ("test", False)


@pytest.mark.parametrize("url", [SLACK, DISCORD, CONNECTOR])
def test_a_long_report_comes_whole_and_once_though_a_pause_interrupts_it(outbox_to, chats, url):
    chats.replies = [None, httpx.Response(429, headers={"Retry-After": "600"})]
    outbox = outbox_to(url).add("notice", message="\n".join(BOOKS))
    assert (outbox.statuses(), len(chats.posts)) == (["pending"], 1)
    outbox.end_pauses()
    assert outbox.statuses() == ["delivered"]
    assert [line for line in chats.lines() if line.startswith("The book")] == BOOKS


@pytest.mark.parametrize(("url", "posts"), [(DISCORD, 10), (WORKFLOW, 1)])
def test_a_longer_one_is_shortened_and_says_so(outbox_to, chats, url, posts):
    message = "\n".join(["*😀" * 2000, *BOOKS * 10])
    assert outbox_to(url).add("notice", message=message).statuses() == ["delivered"]
    assert len(chats.posts) == posts
    assert chats.lines()[-2].startswith("(Shortened.")


def test_a_flow_that_reads_the_fields_of_a_webhook_still_has_them(outbox_to, chats):
    outbox_to(WORKFLOW).add("firing", message=ODD).send()
    assert [chats.posts[0][name] for name in ("state", "message")] == ["firing", ODD]


@pytest.mark.parametrize(("code", "status"), [(413, "failed"), (429, "pending")])
def test_teams_tells_of_a_failure_with_the_status_200(outbox_to, chats, code, status):
    words = f"Webhook message delivery failed with error: Teams returned HTTP error {code} with"
    chats.replies = [httpx.Response(200, text=words)]
    (delivery,) = outbox_to(CONNECTOR).add("firing").send()
    assert (delivery.status, str(code) in delivery.error) == (status, True)


@pytest.mark.parametrize("url", [DISCORD, "discord://1234/token", "json://127.0.0.1"])
def test_a_refused_message_does_not_hold_up_the_next(outbox_to, chats, url):
    chats.replies = [httpx.Response(400)]
    assert outbox_to(url).add("firing", "recovered").statuses() == ["failed", "delivered"]


def test_discord_in_apprises_form_gets_a_long_report_in_parts_and_once(outbox_to, chats):
    chats.replies = [None, httpx.Response(500)]
    outbox = outbox_to("discord://1234/token").add("notice", message="\n".join(BOOKS))
    outbox.send()
    assert outbox.statuses() == ["delivered"]
    assert sorted(line for line in chats.lines() if line.startswith("The book")) == sorted(BOOKS)


@pytest.mark.parametrize(
    "url", ["discord://1234/token", "slack://T0/B0/token", "workflows://flow.example.com/abc/token"]
)
def test_a_chat_in_apprises_form_mentions_no_one(outbox_to, chats, url):
    outbox_to(url).add("firing", message=ODD).send()
    sent = json.dumps(chats.posts, ensure_ascii=False)
    assert "Ann" in sent
    assert not re.search(r"@everyone|<!channel|<@|<at>|\]\(", sent)


@pytest.mark.parametrize(("code", "status"), [(404, "failed"), (503, "delivered")])
def test_one_channel_that_fails_neither_repeats_nor_holds_up_the_others(
    outbox_to, monkeypatch, code, status
):
    def heard(channel):
        posts = (call.body for call in chat.calls if call.taken)
        return [each["text"].split(":")[0] for each in posts if each["channel"] == channel]

    monkeypatch.setattr("apprise.url.URLBase.throttle", lambda *_, **__: None)
    with Receiver() as chat:
        chat.reply = lambda post: (code if post["channel"] == "old" else 200, {})
        outbox = outbox_to(chat.url.replace("http", "mmost") + "/token?to=desk,old,risk")
        outbox.add("firing", "recovered").send()
        outbox.send()
        assert heard("desk") == heard("risk") == ["ALERT", "Recovered"]
        chat.reply = lambda _: (200, {})
        assert outbox.statuses() == [status] * 2
    assert heard("desk") == ["ALERT", "Recovered"]
    assert heard("old") == (heard("desk") if status == "delivered" else [])
