FROM python:3.12-slim AS build
# PyTorch's own index has the CPU build, which is a tenth of the size.
ARG TORCH_INDEX=https://download.pytorch.org/whl/cpu
# "[vision]" adds the `pretrained` fouling method.
ARG EXTRAS=""
RUN python -m venv /opt/venv
ENV PATH=/opt/venv/bin:$PATH PIP_NO_CACHE_DIR=1
WORKDIR /source
COPY constraints.txt .
RUN pip install --index-url "$TORCH_INDEX" -c constraints.txt torch
COPY pyproject.toml README.md LICENSE ./
COPY fleet_analytics fleet_analytics
RUN pip install -c constraints.txt ".$EXTRAS"

FROM python:3.12-slim
COPY --from=build /opt/venv /opt/venv
ENV PATH=/opt/venv/bin:$PATH HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /tmp
ENTRYPOINT ["fleet-analytics"]
CMD ["--help"]
