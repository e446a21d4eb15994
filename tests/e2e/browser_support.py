"""Chromium, inside a host of the rig."""

import os
import shutil
from contextlib import contextmanager

from selenium import webdriver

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
    for flag in [*FLAGS, f"--user-data-dir={host.folder / 'chromium'}"]:
        options.add_argument(flag)
    if os.geteuid() == 0:  # Chromium's sandbox does not start as root
        options.add_argument("--no-sandbox")
    host.wait_for_port(DRIVER_PORT, host.start("chromedriver", f"--port={DRIVER_PORT}"))
    with host.entered():
        with webdriver.Remote(f"http://127.0.0.1:{DRIVER_PORT}", options=options) as browser:
            yield browser
