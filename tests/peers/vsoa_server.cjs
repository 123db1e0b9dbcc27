const vsoa = require("vsoa");

let server;

exports.start = (passwd, tls) =>
  new Promise((resolve) => {
    server = new vsoa.Server({ info: { name: "official" }, passwd });
    server.on("/echo", (cli, request, payload) => cli.reply(0, request.seqno, payload));
    server.on(
      "/method",
      (cli, request) => cli.reply(0, request.seqno, { param: [request.method] }),
    );
    server.ondata = (cli, url, payload, quick) => cli.datagram(url, payload, quick);
    server.onclient = (cli, connected) => connected && cli.priority(3);
    server.start(
      { domain: vsoa.AF_INET, addr: "127.0.0.1", port: 0 },
      tls,
      () => resolve(server.address().port),
    );
  });

exports.publish = (url, param, quick) => server.publish(url, { param }, quick);
