using System.Text.Json;
using Belfry.Apps;
using Belfry.Chat.Devices;
using Belfry.Chat.Hosting;
using Belfry.Chat.Messages;
using Belfry.Chat.Reading;
using Belfry.Chat.Realtime;
using Belfry.Chat.Rooms;
using Belfry.Chat.SignIn;
using Belfry.Chat.Storage;
using Belfry.Chat.Users;

return await Startup.RunAsync(async () =>
{
    var builder = WebApplication.CreateBuilder(new WebApplicationOptions { Args = args, ContentRootPath = AppContext.BaseDirectory });
    builder.UseDefaultUrl("http://localhost:5200");
    builder.Logging.LeaveOutFailedStarts();
    builder.WebHost.ConfigureKestrel(kestrel => kestrel.Limits.MaxRequestBodySize = 64 * 1024);
    var data = new DataFolder(builder.Configuration["data"] ?? "belfry-data");
    var keys = new SigningKeys(data);

    builder.Services
        .AddSingleton(Database.Open(data.PathOf("chat.db")))
        .AddSingleton(keys)
        .AddSingleton<UserStore>()
        .AddSingleton<DeviceStore>()
        .AddSingleton<RoomStore>()
        .AddSingleton<MessageStore>()
        .AddSingleton<ReadStateStore>()
        .ConfigureHttpJsonOptions(options => options.SerializerOptions.PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower)
        .AddApiErrors()
        .AddWriteLimit()
        .AddSignIn(builder.Configuration, data)
        .AddRealtime(data, keys);

    var app = builder.Build();
    app.UseApiErrors();
    app.UseBrowserGuards();
    app.UseDefaultFiles();
    app.UseStaticFiles(new StaticFileOptions { OnPrepareResponse = file => file.Context.Response.Headers.CacheControl = "no-cache" });
    app.UseAuthentication();
    app.UseAuthorization();
    app.UseRateLimiter();

    app.MapBelfry("/realtime");
    app.MapSignIn();
    var api = app.MapGroup("/api").RequireRateLimiting(WriteLimit.Policy);
    api.MapUser();
    api.MapDevices();
    api.MapRooms();
    api.MapMessages();

    await app.RunAsync();
});
