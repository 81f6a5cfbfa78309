"""The case study of Gruber and West, redone on any panel of prices."""
