FROM python:3.13-slim-trixie AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY schemas schemas
COPY service service
RUN python -m venv /opt/claimsum \
    && /opt/claimsum/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/claimsum/bin/pip uninstall --yes pip

FROM python:3.13-slim-trixie
COPY --from=build /opt/claimsum /opt/claimsum
# Loopback, the default, cannot be reached from outside a container.
ENV PATH="/opt/claimsum/bin:$PATH" PYTHONDONTWRITEBYTECODE=1 PYTHONUNBUFFERED=1 CLAIMSUM_HOST=0.0.0.0 CLAIMSUM_PORT=8000
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['CLAIMSUM_PORT']), timeout=4); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["claimsum"]
CMD ["serve"]
