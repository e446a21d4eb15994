"""Chromium, inside a host of the rig."""

import os
import shutil
import tempfile
from contextlib import contextmanager

from selenium import webdriver
from selenium.common import StaleElementReferenceException
from selenium.webdriver import Keys

from rig import wait_for

DRIVER_PORT = 9515
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         "--disable-dev-shm-usage", "--window-size=1280,1000",
         # No name server can be reached, and the first page would wait for Chromium's look-ups.
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@contextmanager
def chromium(host):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.ignore_local_proxy_environment_variables()
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Not in the host's folder, where its binary .log files would be printed with a failure.
    profile = host.cleanup.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    for flag in [*FLAGS, f"--user-data-dir={profile}"]:
        options.add_argument(flag)
    if os.geteuid() == 0:  # Chromium's sandbox does not start as root
        options.add_argument("--no-sandbox")
    host.wait_for_port(DRIVER_PORT, host.start("chromedriver", f"--port={DRIVER_PORT}"))
    with host.entered():
        with webdriver.Remote(f"http://127.0.0.1:{DRIVER_PORT}", options=options) as browser:
            yield browser


class StatusPage:
    """The page redraws at any moment, so each method here reads in one step, or tries again."""

    def __init__(self, browser, url):
        self.browser = browser
        browser.get(url)

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".filter(e => e.checkVisibility()).map(e => e.innerText.trim())", selector)

    def shows(self, selector, text):
        wait_for(lambda: text in "\n".join(self.texts(selector)), f"{text} in {selector}")

    def lists(self, selector, texts):
        wait_for(lambda: self.texts(selector) == texts, f"{texts} in {selector}")

    def click(self, within, name):
        """Clicks the button, link or option with this text or label."""
        def clicked():
            found = self.browser.find_elements(
                "xpath", f'//*[@id="{within}"]//*[self::button or self::a or self::option or '
                f'self::label][normalize-space()="{name}" or @aria-label="{name}"]')
            try:
                if not found or not found[0].is_displayed():
                    return False
                # Clear of the notice, which lies over the foot of the window.
                self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})",
                                            found[0])
                found[0].click()
            except StaleElementReferenceException:
                return False
            return True
        wait_for(clicked, f"{name} in #{within}")

    def type(self, field, *keys):
        self.browser.find_element("id", field).send_keys(Keys.CONTROL, "a", Keys.NULL, *keys)

    def press(self, *keys):
        self.browser.switch_to.active_element.send_keys(*keys)

    def sign_in(self, token):
        self.lists("#sign-in:has(#token:focus) h2", ["Sign in"])
        self.type("token", token, Keys.ENTER)

    def fits_the_window(self):
        return self.browser.execute_script(
            "const root = document.documentElement; return root.scrollWidth <= root.clientWidth")
