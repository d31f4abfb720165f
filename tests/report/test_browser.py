"""The HTML in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]
# The policy blocks every request but those for data: addresses, and the page then reports it.
PROBE = """
<meta http-equiv="Content-Security-Policy" content="default-src data: 'unsafe-inline'">
<script>
const seen = {errors: [], requests: []};
console.error = message => seen.errors.push(String(message));
addEventListener("error", event => event.message && seen.errors.push(event.message));
addEventListener("securitypolicyviolation", event => seen.requests.push(event.blockedURI));
addEventListener("load", () => setTimeout(() => {
  const all = selector => [...document.querySelectorAll(selector)];
  seen.images = all("img").length;
  seen.broken = all("img").filter(image => !image.naturalWidth).map(image => image.alt);
  seen.links = all("a[href]").map(a => a.getAttribute("href")).filter(href =>
    !href.startsWith("data:text/csv") && !document.getElementById(href.slice(1)));
  seen.contents = all("nav a").length;
  seen.overflow = document.documentElement.scrollWidth - innerWidth;
  document.body.textContent = JSON.stringify(seen);
}, 0));
</script>
"""


def visit(page, folder):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not browser:
        pytest.skip("Chromium is not on the path, so the HTML is not opened in a browser")
    # Alone in its folder, the page can rely on no other file.
    (folder / "page.html").write_text(page.replace("<head>", f"<head>{PROBE}", 1), encoding="utf-8")
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    options = [f"--user-data-dir={folder / 'profile'}", "--virtual-time-budget=5000", "--dump-dom"]
    done = subprocess.run(
        [
            browser,
            *FLAGS,
            *root,
            *options,
            "--window-size=1300,900",
            (folder / "page.html").as_uri(),
        ],
        capture_output=True,
        encoding="utf-8",
        timeout=300,
        check=True,
    )
    return json.loads(html.unescape(re.search(r"<body[^>]*>(\{.*\})</body>", done.stdout)[1]))


def test_the_page_is_whole_and_asks_for_nothing(chapter, tmp_path):
    seen = visit((chapter / "safe.html").read_text(encoding="utf-8"), tmp_path)
    assert seen["errors"] == seen["requests"] == seen["broken"] == seen["links"] == []
    assert seen["images"] > 50 and seen["contents"] > 40 and seen["overflow"] <= 0


def test_the_probe_sees_each_kind_of_fault(tmp_path):
    body = '<img src="lost.png" alt="lost"><a href="#nowhere">x</a><script>missing()</script>'
    seen = visit(f"<!DOCTYPE html><html><head></head><body>{body}</body></html>", tmp_path)
    assert seen["broken"] == ["lost"] and seen["links"] == ["#nowhere"]
    assert len(seen["errors"]) == len(seen["requests"]) == 1
