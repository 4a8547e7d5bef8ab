"""Call a dashboard's callbacks over HTTP, as its page does."""

from typing import Any

import requests


class Client:
    def __init__(self, url: str, headers: dict[str, str] | None = None) -> None:
        self.url, self.session = url, requests.Session()
        self.session.trust_env = False
        self.session.headers.update(headers or {})
        self._callbacks: list[dict[str, Any]] = []

    def get(self, path: str, **settings: Any) -> requests.Response:
        return self.session.get(self.url + path, timeout=120, **settings)

    def post(self, path: str, **settings: Any) -> requests.Response:
        return self.session.post(self.url + path, timeout=120, **settings)

    def upload(self, content: bytes, **query: str) -> requests.Response:
        kind = {"Content-Type": "application/octet-stream"}
        return self.post("/upload", data=content, params=query, headers=kind)

    def callbacks(self) -> list[dict[str, Any]]:
        """Those that run on the server."""
        self._callbacks = self._callbacks or self.get("/_dash-dependencies").json()
        return [one for one in self._callbacks if not one["clientside_function"]]

    def send(self, callback: dict[str, Any], values: dict[str, Any]) -> requests.Response:
        """`values` are by identifier or "identifier.property". Inputs among them changed."""

        def filled(parts: list[dict[str, str]]) -> list[dict[str, Any]]:
            return [
                {**one, "value": values.get("{id}.{property}".format(**one), values.get(one["id"]))}
                for one in parts
            ]

        several = callback["output"].startswith("..")
        names = [
            text.split("@")[0].rsplit(".", 1) for text in callback["output"].strip(".").split("...")
        ]
        outputs = [{"id": name, "property": held} for name, held in names]
        inputs = filled(callback["inputs"])
        body = {
            "output": callback["output"],
            "outputs": outputs if several else outputs[0],
            "inputs": inputs,
            "state": filled(callback["state"]),
            "changedPropIds": [
                "{id}.{property}".format(**one) for one in inputs if one["value"] is not None
            ],
        }
        return self.post("/_dash-update-component", json=body)

    def call(self, trigger: str, values: dict[str, Any]) -> str:
        """The answer of the callback that has the input `trigger`."""
        callback = next(
            one for one in self.callbacks() if any(part["id"] == trigger for part in one["inputs"])
        )
        response = self.send(callback, values)
        response.raise_for_status()
        return response.text
