"""The status page, in Chromium. A few long stories, since a browser is slow to start."""

import signal

from selenium.webdriver import Keys

import passwords
from api_support import URL, Api
from browser_support import StatusPage, chromium
from rig import FORGED, Phone, Sbc, flood, messages, wait_for

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'
LIMITS = "[device.per_minute]\ninvites = 2\n[account.per_minute]\ninvites = 10\n"
SETTINGS = 'token_costs = 0\n[block]\ndurations = ["10m"]\n'


def test_an_admin_finds_sorts_lifts_and_makes_blocks(node, sbc):
    api = Api(node, LIMITS, settings=SETTINGS)
    flooder = Phone(node, "198.51.100.7", 5070)
    flooder.send_until_dropped(sbc, flooder.request("INVITE", headers={"User-Agent": MARKUP}))
    api.daemon.command("block", "203.0.113.0/24", "--reason", MARKUP)
    assert "default-src 'none'" in api.curl("GET", "/", token="").headers["content-security-policy"]

    with chromium(node) as browser:
        page = StatusPage(browser, URL)
        page.sign_in("wrong")
        page.shows("#fault", "unknown or was revoked")
        browser.get_log("browser")
        page.sign_in(api.token)
        page.lists("#mode", ["Enforcing"])
        page.shows("#blocks", "Over the device limit of 2 INVITE a minute")
        for table in ("blocks", "events"):
            page.shows(f"#{table}", MARKUP)
            assert [row.count(MARKUP) for row in page.texts(f"#{table} tbody tr")] == [1, 1]
        Phone(node, "198.51.100.8", device="1002@acme.example").send("INVITE")
        page.shows("#accounts", "of 10 INVITE a minute")
        wait_for(lambda: "peak 0" not in page.texts(".series.invite")[0], "INVITEs in the chart")

        # A look-up, a link from it, and the way back.
        page.type("subject", MARKUP, Keys.ENTER)
        page.lists("#explain-title", [MARKUP])
        page.type("subject", "1001@acme.example", Keys.ENTER)
        page.lists("#verdict", ["A sender is blocked"])
        page.click("findings", "198.51.100.7:5070")
        page.lists("#verdict", ["Blocked"])
        page.shows("#findings", "Over the device limit of 2 INVITE a minute")
        assert not browser.find_elements("css selector", "main img, #findings b, #blocks b")
        browser.back()
        page.lists("#explain-title", ["1001@acme.example"])
        page.click("explanation", "Close")

        # Sorting reaches beyond the page on show.
        fillers = [f"192.0.3.{host}" for host in range(1, 21)]
        order = {"addresses": fillers, "duration": "1h"}
        assert api.curl("PUT", "/v2/blocks", {"data": order}).data
        page.lists("#blocks .address", fillers)
        page.click("blocks", "Dropped")
        page.lists("#blocks .address", ["198.51.100.7:5070", *fillers[:19]])
        page.click("blocks", "Time left")
        page.lists("#blocks .address", ["203.0.113.0/24", *fillers[:19]])
        page.click("blocked", "Next")
        page.lists("#blocks .address", [fillers[19], "198.51.100.7:5070"])

        page.type("search", "198.51")
        page.shows("#block-count", "1 found")
        for _ in range(20):
            if browser.switch_to.active_element.accessible_name == "Unblock 198.51.100.7:5070":
                break
            page.press(Keys.TAB)
        page.press(Keys.ENTER)
        page.shows("#notice", "198.51.100.7:5070 is unblocked")
        assert flooder.reaches(sbc, "OPTIONS") and not api.daemon.blocks(port=5070)
        page.lists("#events .badge", ["Unblocked", "Blocked", "Blocked", "Blocked"])
        page.click("events", "When")
        page.lists("#events .badge", ["Blocked", "Blocked", "Blocked", "Unblocked"])
        page.click("event-kind", "Ends of blocks")
        page.lists("#events .badge", ["Unblocked"])
        assert browser.get_log("browser") == []

        page.click("blocked", "Block an address")
        page.type("order-address", "198.51.100.300", Keys.ENTER)
        page.shows("#order-fault", "198.51.100.300")
        page.type("order-address", "198.51.100.7/2", Keys.ENTER)
        page.shows("#order-fault", "a large part of the internet")
        page.type("order-address", "198.51.100.7")
        page.type("order-reason", "ticket 12", Keys.ENTER)
        page.shows("#notice", "198.51.100.7 is blocked for 1 h")
        assert not flooder.reaches(sbc, "OPTIONS")
        assert api.daemon.blocks(reason="ticket 12", seconds=3600)

        page.click("blocks", "Allow 198.51.100.7")
        page.click("order-length", "8 hours")
        page.click("order", "Allow")
        page.shows("#notice", "198.51.100.7 is allowed for 8 h. 1 block lifted.")
        assert all(flooder.reaches(sbc, "INVITE") for _ in range(12))
        page.click("allowed", "End the allowance of 198.51.100.7")
        page.lists("#allowances", [])
        assert api.curl("GET", "/v2/allowed").data == []


def test_failures_lists_and_a_forged_flood_show(node):
    sbc = Sbc(node, answer=passwords.registrar)
    listed = node.new_file("drop.txt", "45.0.0.0/24\n10.0.0.0/8\n")
    api = Api(node, "[failures]\n[system.per_second]\nregistrations = 100",
              settings=f'{SETTINGS}[lists.drop]\nfile = "{listed}"')
    desk = Phone(node, "203.0.113.9", 5062)
    assert (passwords.log_in(desk, sbc, "right"), passwords.log_in(desk, sbc)) == (200, 403)
    passwords.guess(Phone(node, "198.51.100.7", 5070), sbc, range(100, 105))
    api.daemon.wait_for_block(cause="failures")

    with chromium(node) as browser:
        page = StatusPage(browser, URL)
        page.sign_in(api.token)
        page.shows("#blocks", "Too many wrong passwords")
        page.lists("#failing td:first-child a", [desk.device])
        page.shows("#failing", "answered 403")
        page.click("failing-phones", "Guessers and scanners too")
        page.shows("#failing-count", "6 names")
        page.click("failing", "Name")
        page.lists("#failing td:first-child a",
                   [f"{user}@acme.example" for user in (*range(100, 105), 1001)])
        page.click("blocks", "198.51.100.7")
        page.shows("#findings", "104@acme.example")
        page.shows("#findings", "step 1 of the ladder")

        page.shows("#lists", "1 skipped")
        page.type("subject", "45.0.0.7", Keys.ENTER)
        page.shows("#findings", "The list drop blocks it, by the entry 45.0.0.0/24.")
        page.lists("#verdict", ["Blocked"])
        api.daemon.command("block", "45.0.0.7")
        page.click("blocks", "Unblock 45.0.0.7")
        page.shows("#notice", "the list drop still blocks 45.0.0.0/24")
        listed.write_text("45.0.0.0/24\n45.0.2.0/24\n")
        page.click("lists", "Refresh the list drop")
        page.shows("#notice", "The list drop has 2 entries.")
        listed.unlink()
        page.click("lists", "Refresh the list drop")
        page.shows("#notice", "keeps its last good content")
        page.shows("#lists", "No such file")

        assert page.texts("#gate") == []
        flooder = flood(node, messages.request("REGISTER", "u######@r######.example"), FORGED,
                        rate=3000)
        page.shows("#gate-title", "A flood from forged sources is under way")
        page.shows("#lanes tr:last-child td:last-child", "a second")
        flooder.stop()

        def lanes():
            return [f"{lane[field]:,}" for lane in api.daemon.status()["gate"]["lanes"]
                    for field in ("passed", "dropped")]
        wait_for(lambda: page.texts("#lanes td.number > :first-child") == lanes(), "the counts")
        page.click("event-kind", "Forged floods")
        page.shows("#events", "The gate drops")


def test_each_token_gets_its_part_and_the_badge_follows_the_daemon(node, sbc):
    api = Api(node, LIMITS, settings=SETTINGS.replace("token_costs = 0", ""))
    Phone(node, "198.51.100.7", 5070).send_until_dropped(sbc, "INVITE")
    api.daemon.command("block", "2001:db8:1234:5678:9abc:def0:1234:5678", "--reason", "x" * 150)

    with chromium(node) as browser:
        browser.set_window_size(360, 740)
        page = StatusPage(browser, URL + "/#explain=other.example")
        page.sign_in(api.new_token("customer", "admin", "--account", "acme"))
        page.shows("#findings", "for another account")
        page.lists("#blocks .address", ["198.51.100.7:5070"])
        assert page.texts("td button, .buttons button") == ["Unblock"]
        assert page.texts("#mode, #figures, #traffic, #fault") == []

        browser.find_element("id", "sign-out").click()
        page.sign_in(api.new_token("viewer", "reader"))
        page.shows("#blocks", "no end")
        page.lists("#mode", ["Enforcing"])
        assert page.texts("td button, .buttons button") == []
        assert page.fits_the_window()

        # One that hangs takes connections, and says nothing.
        api.daemon.process.signal(signal.SIGSTOP)
        page.lists("#mode", ["No answer from the daemon"])
        api.daemon.process.signal(signal.SIGCONT)
        page.lists("#mode", ["Enforcing"])
        api.daemon.kill()
        page.lists("#mode", ["No answer from the daemon"])
        page.shows("#fault", "the daemon does not answer")
        api.daemon.start("--observe")
        page.lists("#mode", ["Observing: nothing is dropped"])
        page.lists("#blocked-title", ["Would be blocked"])
        page.lists("#fault", [])

        api.daemon.command("token", "revoke", "viewer")
        page.shows("#sign-in", "Sign in")
        assert "198.51" not in browser.page_source
