# The worker on an NVIDIA GPU. The host needs a driver and the NVIDIA Container Toolkit.
# For a V100, a P100 or a driver for CUDA 12, set GPU_EXTRA=cuda12 in .env.
#   docker compose -f docker-compose.yml -f docker/gpu.yml up -d --build
services:
  worker:
    build:
      args:
        EXTRAS: "[${GPU_EXTRA:-cuda13}]"
    environment:
      SGDLM_DEVICE: cuda
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]
