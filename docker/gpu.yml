# The worker on an NVIDIA GPU. The host needs a CUDA 13 driver and the NVIDIA Container Toolkit.
#   docker compose -f docker-compose.yml -f docker/gpu.yml up -d --build
services:
  worker:
    build:
      args:
        EXTRAS: "[cuda13]"
    environment:
      SGDLM_DEVICE: cuda
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]
