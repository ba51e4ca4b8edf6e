"""The usual decentralized algorithms, on a turn's public API alone. Import them from `cta_dist.policies`."""
