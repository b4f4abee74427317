# Set the image, the claim and the ids, then: kubectl apply -f job.yaml
# Without a GPU, drop nvidia.com/gpu, --device and --require-gpu.
apiVersion: batch/v1
kind: Job
metadata:
  name: gpucat
spec:
  backoffLimit: 0 # bad input fails the same way every time
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000 # one that may write to the claim
        runAsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: gpucat
          image: registry.example.com/gpucat
          args: [fit, survey.csv, -k, "3", -o, segments.csv, --device, cuda, --require-gpu]
          resources:
            limits: { cpu: "8", memory: 16Gi, nvidia.com/gpu: "1" }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: data
          persistentVolumeClaim: { claimName: tables }
        - name: scratch
          emptyDir: {}
