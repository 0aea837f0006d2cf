# The SDK runs on the builder's own processor and compiles for the image's, so a build for another one needs no emulation.
FROM --platform=$BUILDPLATFORM mcr.microsoft.com/dotnet/sdk:10.0 AS build
ARG TARGETARCH
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/root/.nuget/packages \
    dotnet publish src/Belfry.Server -c Release --arch "$TARGETARCH" --no-self-contained -o out \
    && mkdir -m 700 -p empty/data

FROM mcr.microsoft.com/dotnet/aspnet:10.0
COPY --from=build /source/out /opt/belfry
# A new volume takes its owner from the folder that it covers.
COPY --from=build --chown=$APP_UID:$APP_UID /source/empty/ /
ENV PATH=/opt/belfry:$PATH \
    BELFRY_Urls=http://*:9292 \
    BELFRY_Data=/data
USER $APP_UID
# A belfry.json that is mounted here is read.
WORKDIR /etc/belfry
VOLUME /data
EXPOSE 9292
# The image has no curl, and bash can ask by itself.
HEALTHCHECK --interval=10s --timeout=3s --start-period=30s \
    CMD ["bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/9292 && printf 'GET /health/live HTTP/1.0\\r\\n\\r\\n' >&3 && read -r _ status _ <&3 && [[ $status == 200 ]]"]
ENTRYPOINT ["belfry"]
CMD ["serve"]
