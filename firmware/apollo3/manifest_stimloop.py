# ruff: noqa: F821
# `stimloop flash --out` writes the sources that this freezes.
package("stimcore", base_path="source/lib")
package("stimboard", base_path="source/lib")
module("boot.py")
