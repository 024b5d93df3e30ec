"""The status page, in Chromium."""
from lab import attach, bssap, entry, eventually, web

MARKUP = "<img src=x onerror=alert(1)>&amp;"
SPARE_NODES = 997


def test_the_page_follows_a_gateway_with_a_thousand_links(lab):
    config = lab.config("sgsn1", "vlr1", "vlr2", pool=["vlr1", "vlr2"], http=web.free_address())
    entry(config, "vlr2")["name"] = config["pools"][0]["members"][1]["node"] = MARKUP
    config["nodes"] += [{"name": f"spare{n}", "role": "sgsn", "number": f"9990030{n:04}",
                         "point_code": 1000 + n,
                         "links": [{"remote": [f"127.1.{n // 250}.{n % 250 + 1}"]}]}
                        for n in range(SPARE_NODES)]
    gateway = lab.start(config)
    sgsn, vlr = lab.connect("sgsn1", "vlr1")
    url = f"http://{web.address_of(gateway)}/"
    page = web.Page(lab, url)
    page.expect_text("#role", "active")
    assert page.text("#links-up b") == "2 / 1,000"
    assert [row[1:3] for row in page.rows("pools")] == [[MARKUP, "down"], ["vlr1", "serving"]]
    assert page.evaluate("document.images.length") == 0

    attach(sgsn, vlr, bssap.subscriber())
    page.expect_text("#associations b", "1")
    page.expect_text("#types", "LOCATION-UPDATE-ACCEPT")
    page.expect_text("#alarms", "node_down")
    assert {row[1] for row in page.rows("links")} == {"disconnected"}, "the worst come first"
    assert len(page.rows("links")) < 20
    page.evaluate("document.querySelector('#links button').click()")
    assert len(page.rows("links")) == 1000

    page.evaluate("document.querySelector('#filter').focus()")
    page.call("Input.insertText", text="VLR1")
    assert [row[:2] for row in page.rows("links")] == [["vlr1/1", "asp-active"]]
    assert page.complaints() == []
    assert all(asked.startswith((url, "data:")) for asked in page.requested())
    assert url + "status.json" in page.requested()

    gateway.stop()
    eventually(lambda: not page.evaluate("document.querySelector('#trouble').hidden"), "a warning")
    assert "No answer from the gateway" in page.text("#trouble")
