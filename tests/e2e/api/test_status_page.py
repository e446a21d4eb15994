"""The status page, in Chromium. One story, since a browser is slow to start."""

from selenium.webdriver import Keys

from api_support import URL, Api
from browser_support import chromium
from rig import Phone, wait_for

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'


def test_an_admin_finds_a_block_and_lifts_it_by_keyboard(node, sbc):
    api = Api(node, "[device.per_minute]\ninvites = 2\n[account.per_minute]\ninvites = 10",
              settings='[block]\ndurations = ["10m"]')
    flooder = Phone(node, "198.51.100.7", 5070)
    flooder.send_until_dropped(sbc, flooder.request("INVITE", headers={"User-Agent": MARKUP}))
    api.daemon.command("block", "203.0.113.0/24", "--reason", MARKUP)
    assert "default-src 'none'" in api.curl("GET", "/", token="").headers["content-security-policy"]

    with chromium(node) as browser:
        def find(selector):
            return browser.find_elements("css selector", selector)

        def texts(selector):
            """Read in one step, since the page may redraw between two."""
            return browser.execute_script(
                "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText)",
                selector)

        def shows(selector, text):
            wait_for(lambda: text in "".join(texts(selector)), f"{text} on the page")

        def wait_for_sign_in():
            wait_for(lambda: browser.execute_script("return document.activeElement.id") == "token",
                     "the sign-in form")

        def press(*keys):
            browser.switch_to.active_element.send_keys(*keys)

        browser.get(URL)
        wait_for_sign_in()
        press("wrong", Keys.ENTER)
        shows("#fault", "unknown or was revoked")
        browser.get_log("browser")
        press(Keys.CONTROL, "a")
        press(api.token, Keys.ENTER)

        shows("#blocks", "Over the device limit of 2 INVITE a minute")
        assert [row.count(MARKUP) for row in texts("#blocks tbody tr")] == [1, 1]
        assert not find("#blocks img, #blocks b")
        Phone(node, "198.51.100.8", device="1002@acme.example").send("INVITE")
        shows("#accounts", "1 of 10 INVITE a minute")
        wait_for(lambda: "peak 0" not in texts(".series.invite")[0], "INVITEs in the chart")

        find("#search")[0].send_keys("198.51")
        shows("#block-count", "1 found")
        press(Keys.TAB)
        press(Keys.ENTER)
        shows("#notice", "198.51.100.7:5070 is unblocked")
        assert flooder.reaches(sbc, "INVITE")
        assert browser.get_log("browser") == []

        browser.set_window_size(360, 740)
        find("#sign-out")[0].click()
        wait_for_sign_in()
        press(api.new_token("viewer", "reader"), Keys.ENTER)
        shows("#blocks", "no end")
        assert not find("#blocks button")
        assert browser.execute_script("return document.body.scrollWidth <= innerWidth")

        api.daemon.stop()
        shows("#fault", "the daemon does not answer")
