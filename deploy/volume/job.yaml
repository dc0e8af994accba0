# Archives one volume. To restore it, change `args` and the name.
apiVersion: batch/v1
kind: Job
metadata:
  name: archive-workspace
spec:
  activeDeadlineSeconds: 1800
  # The exit code does not tell causes apart. Read CODEHUB_ERROR, and run again on S3_ACCESS_ERROR.
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        # Otherwise each mount rewrites the modes that the archive is meant to keep.
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: volume
          image: holdfast-volume
          imagePullPolicy: IfNotPresent
          args: ["archive"]
          env:
            - name: ARCHIVE_URL
              value: s3://workspaces/archives/example/home.tar.gz
            # Leave it out for AWS.
            - name: S3_ENDPOINT
              value: https://s3.example.com
            - name: S3_ACCESS_KEY
              valueFrom:
                secretKeyRef: { name: archive-store, key: access-key }
            - name: S3_SECRET_KEY
              valueFrom:
                secretKeyRef: { name: archive-store, key: secret-key }
          resources:
            requests: { cpu: "2", memory: 300Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: ["ALL"]
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: workspace
        - name: scratch
          emptyDir: {}
