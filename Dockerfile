# One image for every service: the Prefect server, the scheduled runner and Dask.
FROM python:3.11-slim

RUN useradd --uid 1000 --create-home epiforecast \
    && install -d -o epiforecast -g epiforecast /data /home/epiforecast/.cache

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[dask]' \
    && rm -rf /source

# The package's folders belong to root, so files that are written at run time go elsewhere.
ENV EPIFORECAST_DIR=/data \
    NUMBA_CACHE_DIR=/home/epiforecast/.cache/numba \
    PREFECT_HOME=/home/epiforecast/prefect \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/epiforecast/prefect/ui \
    PYTHONUNBUFFERED=1

USER epiforecast
WORKDIR /data
CMD ["epiforecast", "serve"]
