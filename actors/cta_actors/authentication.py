"""The token with which this process speaks to a cluster, on the versions of Ray that have tokens."""

import os

import ray

from cta_actors.versions import has_tokens, installed
from cta_dist.errors import ClusterError


def refusal(address: str, cause: str) -> ClusterError:
    cure = (
        "Set RAY_AUTH_TOKEN to the cluster's token, or RAY_AUTH_TOKEN_PATH to its file, and RAY_AUTH_MODE to "
        "`token`. Set RAY_AUTH_MODE=disabled only if the cluster was started so."
        if has_tokens()
        else f"Ray {installed()} has no tokens, so the cluster runs a newer one. Install the same version."
    )
    return ClusterError(f"authentication at {address} failed: {cause}. {cure}")


def check_token_exists(address: str) -> None:
    if not has_tokens():
        return
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled

    # Ray's core aborts the process when it cannot read this file.
    path = os.environ.get("RAY_AUTH_TOKEN_PATH")
    if path and not os.environ.get("RAY_AUTH_TOKEN") and not _has_text(path):
        raise refusal(address, f"the token file {path} is missing, unreadable or empty")
    try:
        ensure_token_if_auth_enabled(None, create_token_if_missing=False)
    except ray.exceptions.AuthenticationError as error:
        raise refusal(address, "no token is set") from error


def forget_token() -> None:
    if has_tokens():
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        AuthenticationTokenLoader.instance().reset_cache()


def _has_text(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return bool(file.read(4096).strip())
    except OSError:
        return False
