# glibc, because ONNX Runtime and TensorFlow have no wheels for Alpine.
FROM python:3.13-slim-trixie

ENV PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PIP_ROOT_USER_ACTION=ignore \
    PYTHONUNBUFFERED=1

WORKDIR /opt/hems-forecast

# A layer of its own, so that an update downloads nothing unless a pin has changed.
# TensorFlow's C++ headers are 300 MB that would go into every backup.
COPY addon/requirements*.txt addon/
RUN pip install --no-cache-dir --no-deps --only-binary :all: \
        -r addon/requirements.txt -r "addon/requirements-$(uname -m).txt" \
    && rm -r "$(python -c 'import site; print(site.getsitepackages()[0])')/tensorflow/include"

COPY pyproject.toml README.md LICENSE ./
COPY models models
COPY hems_forecast hems_forecast
RUN pip install --no-cache-dir --no-deps --no-build-isolation .

COPY addon/run.sh addon/

ARG BUILD_VERSION
ARG BUILD_ARCH
LABEL io.hass.type="addon" \
      io.hass.version="${BUILD_VERSION}" \
      io.hass.arch="${BUILD_ARCH}"

CMD ["sh", "addon/run.sh"]
