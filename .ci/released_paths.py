"""Prints Rust that names every public path of a crate. The argument is the crate's rustdoc JSON."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Item = dict[str, Any]


class Crate:
    """The items of a crate, as rustdoc lists them."""

    def __init__(self, file: Path) -> None:
        described = json.loads(file.read_text())
        self.index: dict[str, Item] = described["index"]
        self.root = self.index[str(described["root"])]

    def items(self, ids: list[int | None]) -> Iterator[Item]:
        """Those of these items that are the crate's own."""
        return (self.index[str(one)] for one in ids if str(one) in self.index)

    def public(self, ids: list[int | None]) -> Iterator[Item]:
        """Those of them that are public."""
        return (item for item in self.items(ids) if item["visibility"] == "public")

    def exports(self, module: Item) -> Iterator[tuple[str, Item]]:
        """The names in a module, each with the item that it leads to."""
        for item in self.public(module["inner"]["module"]["items"]):
            use = item["inner"].get("use")
            if use is None:
                yield item["name"], item
            elif use["is_glob"]:
                yield from self.exports(self.index[str(use["id"])])
            else:
                yield use["name"], self.index.get(str(use["id"]), item)

    def statements(self, path: str, item: Item) -> Iterator[str]:
        """A statement for the item, and one for everything in it."""
        yield f"use {path} as _;"
        ((kind, inner),) = item["inner"].items()
        if kind == "module":
            for name, member in self.exports(item):
                yield from self.statements(f"{path}::{name}", member)
        if kind == "enum":
            yield from (f"use {path}::{variant['name']} as _;" for variant in self.items(inner["variants"]))
        if kind in ("struct", "enum") and not is_generic(inner):
            yield from self.members(path, inner)

    def members(self, path: str, inner: Item) -> Iterator[str]:
        """The named fields, the constants and the methods of a type."""
        if "plain" in inner.get("kind", {}):
            for field in self.public(inner["kind"]["plain"]["fields"]):
                yield f"let _ = |value: &{path}| {{ let _ = &value.{field['name']}; }};"
        for block in (item["inner"]["impl"] for item in self.items(inner["impls"])):
            for member in self.public(block["items"] if block["trait"] is None else []):
                if not is_generic(member["inner"].get("function", {})):
                    yield f"let _ = {path}::{member['name']};"


def is_generic(inner: Item) -> bool:
    """Whether naming it in an expression takes type arguments, which cannot be guessed."""
    return any("lifetime" not in parameter["kind"] for parameter in inner.get("generics", {}).get("params", []))


if __name__ == "__main__":
    crate = Crate(Path(sys.argv[1]))
    print("#![allow(missing_docs, unused_imports, deprecated)]\nfn main() {")
    print(*crate.statements(crate.root["name"], crate.root), "}", sep="\n")
