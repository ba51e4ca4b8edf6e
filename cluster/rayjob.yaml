# One solve on a Ray cluster that KubeRay (1.6 or newer) makes for it and then removes.
# It needs a volume claim `cta-data` that holds the folder `instance`. From the repository's root:
#     image=YOUR_REGISTRY/cta-dist:$(date +%Y%m%d%H%M%S)
#     docker build --file cluster/Dockerfile --tag "$image" . && docker push "$image"
#     sed "s|CTA_IMAGE|$image|" cluster/rayjob.yaml | kubectl create --filename -
# Each build has a tag of its own, since a node keeps the old code of a tag that it has pulled before.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  # A new name each time: a RayJob that has finished does not run again.
  generateName: cta-solve-
spec:
  entrypoint: >-
    cta solve /data/instance --address auto --shards 8 --restarts 4 --cluster-timeout 300
    --checkpoint /data/checkpoint --out /data/result.json
  # A retry gets a new cluster, and resumes from the checkpoint.
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 60
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      # The head runs the driver and no actors.
      rayStartParams:
        num-cpus: "0"
        dashboard-host: "0.0.0.0"  # The job is submitted from another pod.
      template:
        spec:
          securityContext:
            fsGroup: 1000
          containers:
            - name: ray-head
              image: CTA_IMAGE
              resources:
                requests: {cpu: "2", memory: 8Gi}
                limits: {cpu: "2", memory: 8Gi}
              # Only the driver reads and writes files.
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim:
                claimName: cta-data
    workerGroupSpecs:
      - groupName: solvers
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: CTA_IMAGE
                resources:
                  requests: {cpu: "4", memory: 8Gi}
                  limits: {cpu: "4", memory: 8Gi}
