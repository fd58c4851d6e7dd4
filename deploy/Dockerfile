# Build from the root of the repository: docker build -f deploy/Dockerfile -t jumpwatch:0.1.0 .
FROM python:3.11-slim AS build
RUN python -m venv /opt/jumpwatch
COPY requirements.txt /src/
RUN /opt/jumpwatch/bin/pip install --no-cache-dir -r /src/requirements.txt
COPY . /src
# With --build-arg EXTRAS="[feeds,apprise]" it has those clients too, at the versions that were tested.
ARG EXTRAS=""
RUN /opt/jumpwatch/bin/pip install --no-cache-dir -c /src/requirements.txt -c /src/requirements-dev.txt "/src$EXTRAS"

FROM python:3.11-slim
# Kernels compiled for a generic processor stay valid on whichever machine runs the image.
ENV PATH=/opt/jumpwatch/bin:$PATH NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/var/cache/jumpwatch
COPY --from=build /opt/jumpwatch /opt/jumpwatch
RUN useradd --uid 10001 --create-home jumpwatch && install -d -o jumpwatch /data /var/cache/jumpwatch
USER 10001
WORKDIR /data
RUN python -m jumpwatch.warm_up
EXPOSE 8080
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/healthz')"]
ENTRYPOINT ["jumpwatch"]
CMD ["--help"]
