"""Battery ageing as pure numerical code: no files, no PyPSA."""
