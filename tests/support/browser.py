"""A page in headless Chromium."""

import os
import re
import shutil
import subprocess

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1280,900 --dump-dom"
) + " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)


def title_of(page, *flags):
    """Once it has loaded. A probe in the page reports through it."""
    command = [CHROMIUM, *_FLAGS.split(), *flags, f"--user-data-dir={page.parent / 'profile'}", page.as_uri()]
    document = subprocess.run(command, capture_output=True, text=True, timeout=200, check=True).stdout
    return re.search(r"<title>(.*?)</title>", document)[1]
