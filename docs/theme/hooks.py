"""MkDocs hooks that let the same sources read well on GitHub and as an offline site."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

import sizer

ROOT = Path(__file__).parents[2]
MIRROR = "repository/"
RELATIVE_LINK = re.compile(r"(?<=\]\()(?![a-z]+:|#)[^)#\s]+")
SCRIPT = re.compile(r"(?s)<script\b.*?</script>")
NEEDS_A_CDN = re.compile(r"(?i)mathjax|mermaid")


def linked_path(source: str, link: str) -> str:
    """Where a link in the file `source` leads, both from the root of the repository."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), link))


def site_uri(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return MIRROR + (path if path.endswith(".md") else f"{path}.md")


def listing(path: str, text: str) -> str:
    language = Path(path).suffix.removeprefix(".").replace("cff", "yaml")
    return f"---\nsearch: {{exclude: true}}\n---\n# `{path}`\n\n````{language}\n{text}````\n"


def on_files(files, config):
    """Give a page to each file outside docs/ that is linked to. MkDocs reports missing ones."""
    waiting = [f"docs/{file.src_uri}" for file in files.documentation_pages()]
    seen = set(waiting)
    while waiting:
        path = waiting.pop()
        text = (ROOT / path).read_text("utf-8")
        if not path.startswith("docs/"):
            content = text if path.endswith(".md") else listing(path, text)
            files.append(File.generated(config, site_uri(path), content=content))
        for link in RELATIVE_LINK.findall(text) if path.endswith(".md") else ():
            target = linked_path(path, link)
            is_outside = not target.startswith(("docs/", "../"))
            if is_outside and target not in seen and (ROOT / target).is_file():
                seen.add(target)
                waiting.append(target)
    return files


def on_page_markdown(markdown, page, **_):
    """Point links at those pages, and fill the API reference from `sizer.__all__`."""
    uri = page.file.src_uri
    if uri.startswith(MIRROR) and not (ROOT / uri.removeprefix(MIRROR)).is_file():
        return markdown  # a listing
    source = uri.removeprefix(MIRROR) if uri.startswith(MIRROR) else f"docs/{uri}"

    def relink(link):
        target = site_uri(linked_path(source, link[0]))
        return posixpath.relpath(target, posixpath.dirname(uri) or ".")

    markdown = RELATIVE_LINK.sub(relink, markdown)
    return with_api(markdown) if uri == "api.md" else markdown


def with_api(markdown: str) -> str:
    functions = [name for name in sizer.__all__ if name.islower()]
    classes = [name for name in sizer.__all__ if not name.islower()]
    example_site = sizer.__doc__.partition(">>>")
    parts = {
        "example site": f"```pycon\n{''.join(example_site[1:])}```",
        "functions": "\n\n".join(f"::: sizer.{name}" for name in functions),
        "classes": "\n\n".join(f"::: sizer.{name}" for name in classes),
    }
    for name, text in parts.items():
        markdown = markdown.replace(f"<!-- {name} -->", text)
    return markdown


def on_page_content(html, page, files, **_):
    """Link the pages that docstrings and notebooks name, and drop the scripts of CDNs."""
    if page.file.src_uri == "api.md":
        return re.sub(r"\bdocs/([\w-]+)\.md\b", r'<a href="\1.html">\g<0></a>', html)
    if not page.file.src_uri.endswith(".ipynb"):
        return html
    html = SCRIPT.sub(lambda script: "" if NEEDS_A_CDN.search(script[0]) else script[0], html)

    def relink(link):
        target = site_uri(linked_path(f"docs/{page.file.src_uri}", link[0]))
        return files.src_uris[target].url_relative_to(page.file)

    return re.sub(r'(?<=href=")[\w./-]+\.md\b', relink, html)
