# One solve on a Ray cluster that KubeRay (1.6 or newer) makes for it and then removes.
# It needs the image of cluster/Dockerfile, and a volume claim `cta-data` that holds the folder `instance`.
#     kubectl apply --filename cluster/rayjob.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: cta-solve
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
      template:
        spec:
          securityContext:
            fsGroup: 1000
          containers:
            - name: ray-head
              image: cta-dist:0.1.0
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
                image: cta-dist:0.1.0
                resources:
                  requests: {cpu: "4", memory: 8Gi}
                  limits: {cpu: "4", memory: 8Gi}
