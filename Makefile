# `make help` lists the targets. Cargo always runs with --release: training is too slow without optimisation, and
# one profile means that the dependencies are built once.

CARGO_FLAGS := --release --locked
SCRIPTS = $(shell git grep -lE --untracked '^\#(!/usr/bin/env bash|!/bin/(ba)?sh| shellcheck shell=)' -- ':!*.rs' ':!*.md')
WITH_HELM = PATH="$$(e2e/cluster/cluster path)"
TRACE_FOLDER = "$(or $(TRACES),$(error name the folder of traces: make $@ TRACES=FOLDER))"
IMAGE ?= localhost/foresail:$(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)

# Where `make setup` unpacks Prometheus and the other servers.
export PATH := $(PATH):$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/foresail/servers/usr/bin

.NOTPARALLEL:
.PHONY: help test test-stores setup lint unit simulate e2e e2e-neighbours e2e-upgrade check-install generate image demo-cluster down soak bench-fleet bench-engine bench-search bench-papers bench-scaling bench-scan bench-scan-speed bench-duel bench-queue

help: ## This list
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "  %-14s %s\n", $$1, $$2}' Makefile

test: lint unit e2e ## Everything that CI checks

setup: ## Install the tools that the tests need
	.ci/setup

lint: setup ## Formatting, lints, and generated files that are out of date
	cargo fmt --check
	cargo clippy $(CARGO_FLAGS) --all-targets -- --deny warnings
	shellcheck --external-sources $(SCRIPTS)
	benches/papers/run --lint
	$(WITH_HELM) helm lint --strict --quiet charts/foresail --values deploy/values.yaml
	$(WITH_HELM) deploy/generate --check

unit: setup ## Unit and integration tests
	cargo test $(CARGO_FLAGS)

simulate: ## The default configuration on 1,000 simulated services and as many queues; SEEDS=17..18 tells the story of one
	SEEDS=$(or $(SEEDS),0..1000) cargo test $(CARGO_FLAGS) --lib -- --ignored --nocapture many_seeds_pass

e2e: setup ## End-to-end tests on a real cluster; ONLY=text chooses some by name
	e2e/run $(ONLY)

e2e-neighbours: setup ## End-to-end tests beside real KEDA, Argo Rollouts and kube-state-metrics, and with Helm 3
	e2e/neighbours

e2e-upgrade: setup ## Upgrade a running first release to the working tree; FROM=commit for another
	e2e/upgrade $(FROM)

test-stores: setup ## The query tests on Prometheus 3, a current VictoriaMetrics and Thanos, and through OpenTelemetry
	tests/stores/run

check-install: ## Check `cargo install` from the packaged crate and from git
	tests/install

generate: setup ## Rewrite crds/, the chart's copy of them, docs/fields.md and deploy/foresail.yaml
	$(WITH_HELM) deploy/generate

image: ## Build the container image with Docker, as IMAGE
	docker build --tag $(IMAGE) .

demo-cluster: setup ## Start a cluster on which foresail scales a workload, to watch
	e2e/demo

down: ## Remove the demo's cluster, and one that the tests left
	E2E_CLUSTER=demo e2e/cluster/cluster down
	e2e/cluster/cluster down

soak: setup ## Inject random faults; FAULTS=100 SEED=1
	@E2E_FAULTS=$(or $(FAULTS),100) E2E_SEED=$(or $(SEED),1) e2e/run --ignored --nocapture soak::

bench-fleet: setup ## Measure the operator with 0, 500 and 5,000 targets
	@e2e/run --ignored --nocapture fleet::

bench-engine: ## Time a training step beside PyTorch
	@benches/engine/run

bench-search: ## Compare the daily search for hyperparameters with a random one
	cargo test $(CARGO_FLAGS) --lib -- --ignored --nocapture searches::

bench-papers: ## Reproduce the papers' tables from the traces in the folder TRACES
	@benches/papers/run $(TRACE_FOLDER)

bench-scaling: ## Compare with the best HPA on the traces in the folder TRACES
	@benches/scaling/run $(TRACE_FOLDER)

bench-scan: ## Check the scan's advice on the traces in the folder TRACES
	@benches/scan/run savings $(TRACE_FOLDER)

bench-scan-speed: ## Time a scan of 200 workloads
	@benches/scan/run speed

bench-duel: setup ## Compete with the real HPA on real pods, under the traces in the folder TRACES
	@benches/duel/run $(TRACE_FOLDER)

bench-queue: setup ## Compete with real KEDA on real RabbitMQ, under the traces in the folder TRACES
	@benches/queue/run $(TRACE_FOLDER)
