"""The unit, and what `meson install` does to an operator's files."""

import os
import subprocess

from rig import ROOT


def test_systemd_rates_the_unit_2_0_or_better():
    rating = subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=20",
                             ROOT / "systemd/sipsieve.service"], capture_output=True, text=True)

    assert rating.returncode == 0, rating.stdout + rating.stderr
    assert "Overall exposure level" in rating.stdout


def test_installing_again_keeps_edits(tmp_path):
    def install():
        subprocess.run([ROOT / "systemd/finish-install", "/etc/sipsieve", "host"], check=True,
                       env={**os.environ, "DESTDIR": tmp_path, "MESON_SOURCE_ROOT": ROOT})
    settings, limits = (tmp_path / "etc/sipsieve" / name
                        for name in ("sipsieve.toml", "limits/system.toml"))
    install()
    settings.write_text('mode = "observe"')
    limits.unlink()

    install()

    assert settings.read_text() == 'mode = "observe"'
    assert limits.read_text() == (ROOT / "conf/limits/system.toml").read_text()
