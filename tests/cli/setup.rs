//! `.ci/setup`, with stand-ins for every program that would change the machine.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use crate::sandbox::{Ran, Sandbox, assert_holds};

#[test]
fn promtool_is_fetched_however_much_apt_says_about_it() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("bin")).unwrap();
    for tool in ["bash", "chmod", "dirname", "echo", "grep", "id", "mkdir", "mktemp", "rm", "sort", "xargs"] {
        let found = ["/usr/bin", "/bin"].map(|folder| Path::new(folder).join(tool)).into_iter().find(|it| it.exists());
        symlink(found.unwrap(), sandbox.path("bin").join(tool)).unwrap();
    }
    // More than a pipe holds, so that a reader which stops at the first line closes it on the writer.
    let stand_ins = [("apt-cache", r"printf 'Package: promtool\n%1000000s\n' ''"), ("apt-get", r#"echo "apt-get $*""#)];
    for (name, script) in stand_ins.into_iter().chain(["cargo", "dpkg-deb", "env", "sudo"].map(|name| (name, ":"))) {
        sandbox.write(&format!("bin/{name}"), format!("#!/bin/sh\n{script}\n"));
        fs::set_permissions(sandbox.path("bin").join(name), Permissions::from_mode(0o755)).unwrap();
    }
    let mut setup = sandbox.command(sandbox.path("bin/bash").to_str().unwrap());
    setup.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/setup")).env("E2E_KUBECONFIG", "none");
    let ran = Ran::from(setup.env("PATH", sandbox.path("bin")).env("XDG_CACHE_HOME", sandbox.path("cache"))).ok();
    assert_holds(&ran.stdout, &["download -qq prometheus rabbitmq-server redis-server victoria-metrics promtool"]);
}
