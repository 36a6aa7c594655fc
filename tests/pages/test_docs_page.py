from playwright.sync_api import expect


def test_the_docs_render_the_api_and_call_it_with_no_internet(page, serve):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(f"{serve.url}/docs")
    expect(page.get_by_text("OAS 3.1")).to_be_visible()
    expect(page.locator(".opblock", has_text="get_report")).to_be_visible()

    health = page.locator(".opblock", has_text="/healthz")
    health.get_by_text("/healthz").click()
    health.get_by_role("button", name="Try it out").click()
    health.get_by_role("button", name="Execute").click()
    expect(health.locator(".live-responses-table .response .response-col_status")).to_have_text(
        "200"
    )
    assert all(url.startswith(serve.url) for url in requested)


def test_only_the_pages_own_files_are_served(serve):
    assert serve.api.get("/assets/start.js").headers["content-type"].startswith("text/javascript")
    assert serve.api.get("/assets/routes.py").status_code == 404
