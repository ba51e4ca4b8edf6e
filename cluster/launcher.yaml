# Ray's cluster launcher, for machines of your own that you reach by SSH and that run no other Ray.
# Fill in the hosts and the user. Every machine needs the same Python, 3.11 or newer, as `python3`.
# From the repository's root, and again whenever the code changes:
#     pip wheel --no-deps --wheel-dir dist .
#     ray up cluster/launcher.yaml
# From Ray 2.61, `ray up` makes an authentication token if you have none, and copies it to the nodes.
# The dashboard listens on the head's loopback only, so jobs go through an SSH tunnel:
#     ray dashboard cluster/launcher.yaml      (leave it running)
#     ray job submit --address http://127.0.0.1:8265 -- cta solve /data/instance --out /data/result.json
cluster_name: cta-dist

provider:
  type: local
  head_ip: HEAD_HOST
  worker_ips: [WORKER_HOST_1, WORKER_HOST_2]

auth:
  ssh_user: SSH_USER

# One file, not the folder: Ray never removes an older wheel from a node.
file_mounts:
  ~/cta-dist/cta_dist-0.3.0-py3-none-any.whl: ./dist/cta_dist-0.3.0-py3-none-any.whl

setup_commands:
  - python3 -m venv ~/cta-dist/env
  # One version of Ray, also on a node that is set up later.
  - ~/cta-dist/env/bin/pip install ~/cta-dist/cta_dist-0.3.0-py3-none-any.whl 'ray[default]==2.61.0'
  # pip takes a rebuilt wheel of the same version for installed.
  - ~/cta-dist/env/bin/pip install --force-reinstall --no-deps ~/cta-dist/cta_dist-0.3.0-py3-none-any.whl
  - grep -q cta-dist/env ~/.bashrc || echo 'export PATH="$HOME/cta-dist/env/bin:$PATH"' >> ~/.bashrc

head_start_ray_commands:
  - ~/cta-dist/env/bin/ray stop
  - >-
    ~/cta-dist/env/bin/ray start --head --port=6379 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/cta-dist/env/bin/ray stop
  - ~/cta-dist/env/bin/ray start --address=$RAY_HEAD_IP:6379
