FROM node:20-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
COPY scripts scripts
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim
ENV NODE_ENV=production FLOE_HOST=0.0.0.0
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY config config
RUN install -d -o node -g node /var/lib/floe
USER node
EXPOSE 8527
ENTRYPOINT ["node", "dist/cli/main.js"]
CMD ["serve", "--config", "config/floe.yaml"]
