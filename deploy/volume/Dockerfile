# From the project's root, after `npm run build`:
#   docker build -f deploy/volume/Dockerfile -t holdfast-volume .
FROM node:24-slim

# The command is one file and needs no packages.
COPY dist/holdfast.cjs /usr/local/lib/holdfast.cjs
RUN install -d -o 1000 -g 1000 /data

USER 1000:1000
# The job is the argument: archive or restore.
ENTRYPOINT ["node", "/usr/local/lib/holdfast.cjs", "volume"]
