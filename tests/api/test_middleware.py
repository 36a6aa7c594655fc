from tests.api.running import problem_of


def test_a_request_id_is_kept_if_sane_and_made_up_otherwise(client):
    def answered_to(offered):
        return client.get("/healthz", headers={"X-Request-ID": offered}).headers["x-request-id"]

    assert answered_to("trace-42") == "trace-42"
    assert answered_to('"}{ forged').isalnum()


def test_unknown_routes_and_methods_are_problems(client, queued):
    assert problem_of(client.get("/v2/sizings")) == (404, "not_found")
    answer = client.put(queued)
    assert problem_of(answer) == (405, "method_not_allowed")
    assert set(answer.headers["allow"].split(", ")) == {"GET", "DELETE"}


def test_answers_are_not_cached(client, queued):
    assert client.get(queued).headers["cache-control"] == "no-store"
