ARG BASE_IMAGE=python:3.15-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/subfunnel \
 && /opt/subfunnel/bin/pip install --no-cache-dir -c constraints.txt .

FROM ${BASE_IMAGE}
COPY --from=build /opt/subfunnel /opt/subfunnel
RUN useradd --uid 10001 --no-create-home subfunnel && install -d -o subfunnel -m 700 /data /data/broker
USER 10001
ENV PATH=/opt/subfunnel/bin:$PATH SUBFUNNEL_DATA_DIR=/data
# The user has no home folder, in which matplotlib would keep its list of fonts.
ENV MPLCONFIGDIR=/tmp/matplotlib
VOLUME /data
EXPOSE 8050
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050, timeout=5); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["subfunnel", "serve", "--host", "0.0.0.0", "--port", "8050"]
