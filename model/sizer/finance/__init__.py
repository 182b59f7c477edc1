"""Finance as pure numerical code. Arrays run over operating years 1..N by default."""
