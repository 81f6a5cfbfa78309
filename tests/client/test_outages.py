"""What the client does when the link to the service breaks."""

import pytest

from sgdlm import Client
from sgdlm.client import AccessError, NotFoundError, UnavailableError
from tests.support.flaky_link import FlakyLink
from tests.support.ports import free_port
from tests.support.stack import stack_on


@pytest.fixture
def link(served):
    with FlakyLink(served.port) as link:
        yield link


@pytest.fixture
def distant(link, model):
    with Client(link.url) as client:
        yield client.model(model.name)


def test_a_close_whose_answer_is_lost_is_stored_once(link, distant, prices):
    link.lose_answers = 2
    assert distant.post_close(prices.index[-10], prices.iloc[-10])["status"] == "processed"
    assert link.lose_answers == 0
    assert distant.status()["closes"] == len(prices) - 9


def test_a_change_that_must_not_happen_twice_is_not_repeated(link, distant, prices):
    first, second = prices.columns.drop("INDEX")[:2]
    link.lose_answers = 1
    with pytest.raises(UnavailableError, match="may have been made"):
        distant.change_symbols(rename={first: second, second: first})
    swapped = distant.status()["symbols"]
    assert swapped.index(second) < swapped.index(first)


def test_an_absent_service_is_named_without_its_password():
    port = free_port()
    with pytest.raises(
        UnavailableError, match=f"Cannot reach the service at http://127.0.0.1:{port} "
    ):
        Client(f"me:secret@127.0.0.1:{port}", retries=1).health()


def test_a_key_is_sent_and_a_wrong_one_is_not_retried(tmp_path, monkeypatch):
    with stack_on("sqlite", tmp_path) as stack:
        key = stack.run("keys", "create", "reader", "--scope", "read").stdout.strip()
        stack.serve(worker=False)
        with pytest.raises(AccessError, match="SGDLM_API_KEY"):
            Client(stack.url, retries=100).models()
        monkeypatch.setenv("SGDLM_API_KEY", f"{key}\n")
        assert Client(stack.url).models() == []


def test_the_stream_resumes_with_nothing_lost_or_repeated(link, distant, model, prices):
    seen = []
    with distant.follow_stress() as stream:
        for days in (prices[-10:-8], prices[-8:-5]):
            link.cut()
            model.post_history(days)
            link.lose_answers = 1
            seen += [next(stream) for _ in range(len(days))]
    assert [event["date"] for event in seen] == list(prices.index[-10:-5].date)
    assert list(stream) == []

    model.correct_close(prices.index[-6], 1.001 * prices.iloc[-6])
    with model.follow_stress(after=stream.last_id) as later:
        assert [next(later)["event"] for _ in range(2)] == ["revision", "stress"]
        model.delete()
        with pytest.raises(NotFoundError):
            next(later)
