# A cluster for the Dask Kubernetes operator. Put your own registry in both `image` lines, and the
# S3 credentials in the secret `seqreg-s3`. Anyone who can reach the scheduler can run code on it.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: seqreg
spec:
  worker:
    replicas: 4
    spec:
      containers:
        - name: worker
          image: seqreg_dask:latest
          imagePullPolicy: IfNotPresent
          # Keep --memory-limit equal to the limit below, or Dask divides it by the node's cores.
          args:
            [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 2GiB, --no-dashboard]
          envFrom:
            - secretRef:
                name: seqreg-s3
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 2Gi }
  scheduler:
    spec:
      containers:
        - name: scheduler
          image: seqreg_dask:latest
          imagePullPolicy: IfNotPresent
          args: [dask, scheduler]
          ports:
            - { name: tcp-comm, containerPort: 8786, protocol: TCP }
            - { name: http-dashboard, containerPort: 8787, protocol: TCP }
          readinessProbe:
            httpGet: { port: http-dashboard, path: /health }
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: seqreg
        dask.org/component: scheduler
      ports:
        - { name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP }
        - { name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP }
