using Belfry.Bench;

var root = RemoteCalls.Create();
root.Add(CallServer.Create());
return await root.Parse(args).InvokeAsync();
