using Belfry.Apps;

return await Startup.RunAsync(async () =>
{
    var builder = WebApplication.CreateBuilder(new WebApplicationOptions { Args = args, ContentRootPath = AppContext.BaseDirectory });
    builder.UseDefaultUrl("http://127.0.0.1:5400");
    builder.Logging.LeaveOutFailedStarts();

    var script = Path.Combine(AppContext.BaseDirectory, "socket.io.js");
    if (!File.Exists(script))
    {
        throw new StartupException("The page needs Socket.IO's client. Run npm ci in the repository's root, and build again.");
    }

    builder.Services.AddBelfry(options => options.SocketIo.ClientScript = script);

    var app = builder.Build();
    app.UseFileServer();
    app.MapLounge();
    await app.RunAsync();
});
