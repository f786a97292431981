//! A real nginx on loopback, laid out like Kinetica's proxy and run from a temporary folder.

use std::io::Write;
use std::net::SocketAddr;
use std::process::{Child, Command};
use std::time::Duration;

use tokio::net::{TcpSocket, TcpStream};

use crate::certificates::{Authority, named};
use crate::round_trip::HOST;

/// A port that is kept for nginx, which can bind it because both sockets allow reuse.
pub struct Port {
    _socket: TcpSocket,
    address: SocketAddr,
}

impl Port {
    pub fn reserve() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_reuseaddr(true).unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Self {
            address: socket.local_addr().unwrap(),
            _socket: socket,
        }
    }

    pub fn url(&self) -> String {
        format!("https://{}", self.address)
    }
}

/// One process, which ends when this is dropped.
pub struct Nginx(Child);

impl Nginx {
    /// Serves each of `ranks` at its `/gpudb-N`, to clients with a certificate from `ca`. `None`,
    /// having said so, if nginx is not installed.
    pub async fn start(port: &Port, ca: &Authority, ranks: &[String]) -> Option<Self> {
        let leaf = ca.issue(named(HOST));
        ca.write("server.pem", leaf.certificate + &leaf.key);
        ca.write("ca.pem", ca.pem());
        let configuration = ca.write("nginx.conf", configuration(port.address, ranks));
        let spawn = |program| {
            let mut command = Command::new(program);
            command
                .arg("-p")
                .arg(ca.path(""))
                .arg("-c")
                .arg(&configuration);
            command.args(["-e", "stderr"]).spawn().ok()
        };
        let Some(child) = ["nginx", "/usr/sbin/nginx"].into_iter().find_map(spawn) else {
            // Past the test harness, which hides what a passing test prints.
            let notice = b"skipped a test through nginx: it is not installed\n";
            std::io::stderr().write_all(notice).unwrap();
            return None;
        };
        let mut nginx = Self(child);
        for _ in 0..3000 {
            if TcpStream::connect(port.address).await.is_ok() {
                return Some(nginx);
            }
            assert_eq!(nginx.0.try_wait().unwrap(), None, "nginx ended");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        panic!("nginx does not listen");
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn configuration(address: SocketAddr, ranks: &[String]) -> String {
    let location = |(rank, url)| format!("location /gpudb-{rank}/ {{ proxy_pass {url}/; }}\n");
    let locations: String = ranks.iter().enumerate().map(location).collect();
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    format!(
        "daemon off; master_process off; pid nginx.pid; error_log stderr crit;
        events {{}}
        http {{
            access_log off; client_max_body_size 0; {temporary}
            server {{
                listen {address} ssl;
                ssl_protocols TLSv1.2;
                ssl_certificate server.pem; ssl_certificate_key server.pem;
                ssl_client_certificate ca.pem; ssl_verify_client on;
                {locations}
            }}
        }}"
    )
}
