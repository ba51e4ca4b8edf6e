# Ray's cluster launcher, for machines of your own that you reach by SSH and that run no other Ray.
# Fill in the hosts and the user. Every machine needs the same Python, 3.11 or newer, as `python3`.
# From the repository's root:
#     pip wheel --no-deps --wheel-dir dist .
#     ray up cluster/launcher.yaml
# `ray up` makes an authentication token if you have none, and copies it to the nodes.
cluster_name: cta-dist

provider:
  type: local
  head_ip: HEAD_HOST
  worker_ips: [WORKER_HOST_1, WORKER_HOST_2]

auth:
  ssh_user: SSH_USER

file_mounts:
  ~/cta-dist/wheels: ./dist

setup_commands:
  - python3 -m venv ~/cta-dist/env
  - ~/cta-dist/env/bin/pip install --upgrade ~/cta-dist/wheels/cta_dist-*.whl
  - grep -q cta-dist/env ~/.bashrc || echo 'export PATH="$HOME/cta-dist/env/bin:$PATH"' >> ~/.bashrc

head_start_ray_commands:
  - ~/cta-dist/env/bin/ray stop
  - >-
    ~/cta-dist/env/bin/ray start --head --port=6379 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/cta-dist/env/bin/ray stop
  - ~/cta-dist/env/bin/ray start --address=$RAY_HEAD_IP:6379
