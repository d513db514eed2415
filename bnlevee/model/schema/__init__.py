"""The keys of a model file, as frozen pydantic models. The reference page is made from them."""
