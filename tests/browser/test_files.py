"""How the explorer's files are served. These tests need no browser."""

import re

from tests.service.support import serving


def test_the_page_is_locked_down_and_its_files_are_revalidated():
    with serving() as service:
        page = service.get("/")
        policy = page.headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy
        [library] = re.findall(r'href="(explorer/vendor/[^/]+)/', page.text)
        licence = service.get(f"/{library}/LICENSE")
        assert "MIT License" in licence.text
        assert service.get(licence.url, headers={"If-None-Match": licence.headers["etag"]}).status_code == 304
        assert service.get("/explorer/missing.js").json()["code"] == "not_found"
