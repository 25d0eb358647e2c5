"""What happens to a connection below ASGI. Only `uvicorn_adapter` touches uvicorn's internals."""
