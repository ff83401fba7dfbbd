# From the repository's root: docker build -f deploy/Dockerfile -t semihmer .
# No image has been built from this file. The tests run its commands outside Docker.
FROM python:3.12-slim
WORKDIR /source
COPY deploy deploy
COPY semihmer semihmer
RUN pip install --no-cache-dir ./deploy
WORKDIR /
USER 65534:65534
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]
ENTRYPOINT ["semihmer"]
CMD ["web", "--host", "0.0.0.0", "--port", "8000"]
