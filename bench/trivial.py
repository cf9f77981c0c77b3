"""The yardstick of throughput.py: an async FastAPI route that reads nothing and computes nothing."""

from fastapi import FastAPI

app = FastAPI()


@app.post("/trivial")
async def trivial():
    return {"status": "ok"}
