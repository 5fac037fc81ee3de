"""Which cells are one person, and the seat and room pipeline that follows them."""
